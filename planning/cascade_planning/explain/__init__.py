"""Why a plan is as it is: what limits a delivery, and where one came from."""
