"""The rules of the campaign model. The audit checks each constraint under the same name."""
