asyncapi: 3.0.0
info:
  title: Cascade
  version: 0.1.0
defaultContentType: application/json
channels:
  feed.demand:
    address: cascade.feed.demand
    description: 'Key: the sender''s.'
    messages:
      submission:
        $ref: '#/components/messages/submission'
  feed.tax:
    address: cascade.feed.tax
    description: 'Key: the sender''s.'
    messages:
      submission:
        $ref: '#/components/messages/submission'
  feed.duties:
    address: cascade.feed.duties
    description: 'Key: the sender''s.'
    messages:
      submission:
        $ref: '#/components/messages/submission'
  feed.prices:
    address: cascade.feed.prices
    description: 'Key: the sender''s.'
    messages:
      submission:
        $ref: '#/components/messages/submission'
  feed.fx:
    address: cascade.feed.fx
    description: 'Key: the sender''s.'
    messages:
      submission:
        $ref: '#/components/messages/submission'
  feed.actuals:
    address: cascade.feed.actuals
    description: 'Key: the sender''s.'
    messages:
      submission:
        $ref: '#/components/messages/submission'
  feed.master:
    address: cascade.feed.master
    description: 'Key: the sender''s.'
    messages:
      submission:
        $ref: '#/components/messages/submission'
  facts:
    address: cascade.facts
    description: 'Key: a JSON list: the table, then the row''s key. Compacted.'
    messages:
      fact:
        $ref: '#/components/messages/fact'
      receipt:
        $ref: '#/components/messages/receipt'
  dead-letters:
    address: cascade.dead-letters
    description: 'Key: none.'
    messages:
      dead_letter:
        $ref: '#/components/messages/dead_letter'
  scenarios:
    address: cascade.scenarios
    description: 'Key: scenario. Compacted.'
    messages:
      scenario:
        $ref: '#/components/messages/scenario'
      milestone:
        $ref: '#/components/messages/milestone'
      part:
        $ref: '#/components/messages/part'
  plans.enterprise:
    address: cascade.plans.enterprise
    description: 'Key: the event''s type. Compacted.'
    messages:
      enterprise_plan:
        $ref: '#/components/messages/enterprise_plan'
      replan_failed:
        $ref: '#/components/messages/replan_failed'
      handed_over:
        $ref: '#/components/messages/handed_over'
      orders:
        $ref: '#/components/messages/orders'
      settled:
        $ref: '#/components/messages/settled'
      part:
        $ref: '#/components/messages/part'
  plans.published:
    address: cascade.plans.published
    description: 'Key: `manifest`. Compacted.'
    messages:
      manifest:
        $ref: '#/components/messages/manifest'
      part:
        $ref: '#/components/messages/part'
  targets:
    address: cascade.targets
    description: 'Key: site. Compacted.'
    messages:
      targets:
        $ref: '#/components/messages/targets'
      part:
        $ref: '#/components/messages/part'
  plans.campaigns:
    address: cascade.plans.campaigns
    description: 'Key: site. Compacted.'
    messages:
      campaigns:
        $ref: '#/components/messages/campaigns'
      part:
        $ref: '#/components/messages/part'
  schedules:
    address: cascade.schedules
    description: 'Key: site. Compacted.'
    messages:
      schedule:
        $ref: '#/components/messages/schedule'
      part:
        $ref: '#/components/messages/part'
  feedback:
    address: cascade.feedback
    description: 'Key: site, with a suffix for the scheduler''s. Compacted.'
    messages:
      feedback:
        $ref: '#/components/messages/feedback'
      part:
        $ref: '#/components/messages/part'
operations:
  feed.demand:
    action: receive
    channel:
      $ref: '#/channels/feed.demand'
  feed.tax:
    action: receive
    channel:
      $ref: '#/channels/feed.tax'
  feed.duties:
    action: receive
    channel:
      $ref: '#/channels/feed.duties'
  feed.prices:
    action: receive
    channel:
      $ref: '#/channels/feed.prices'
  feed.fx:
    action: receive
    channel:
      $ref: '#/channels/feed.fx'
  feed.actuals:
    action: receive
    channel:
      $ref: '#/channels/feed.actuals'
  feed.master:
    action: receive
    channel:
      $ref: '#/channels/feed.master'
  facts:
    action: send
    channel:
      $ref: '#/channels/facts'
  dead-letters:
    action: send
    channel:
      $ref: '#/channels/dead-letters'
  scenarios:
    action: send
    channel:
      $ref: '#/channels/scenarios'
  plans.enterprise:
    action: send
    channel:
      $ref: '#/channels/plans.enterprise'
  plans.published:
    action: send
    channel:
      $ref: '#/channels/plans.published'
  targets:
    action: send
    channel:
      $ref: '#/channels/targets'
  plans.campaigns:
    action: send
    channel:
      $ref: '#/channels/plans.campaigns'
  schedules:
    action: send
    channel:
      $ref: '#/channels/schedules'
  feedback:
    action: send
    channel:
      $ref: '#/channels/feedback'
components:
  messages:
    fact:
      name: fact
      payload:
        $ref: ./fact.json
    receipt:
      name: receipt
      payload:
        $ref: ./receipt.json
    dead_letter:
      name: dead_letter
      payload:
        $ref: ./dead_letter.json
    enterprise_plan:
      name: enterprise_plan
      payload:
        $ref: ./enterprise_plan.json
    replan_failed:
      name: replan_failed
      payload:
        $ref: ./replan_failed.json
    handed_over:
      name: handed_over
      payload:
        $ref: ./handed_over.json
    targets:
      name: targets
      payload:
        $ref: ./targets.json
    campaigns:
      name: campaigns
      payload:
        $ref: ./campaigns.json
    schedule:
      name: schedule
      payload:
        $ref: ./schedule.json
    feedback:
      name: feedback
      payload:
        $ref: ./feedback.json
    manifest:
      name: manifest
      payload:
        $ref: ./manifest.json
    part:
      name: part
      payload:
        $ref: ./part.json
    scenario:
      name: scenario
      payload:
        $ref: ./scenario.json
    milestone:
      name: milestone
      payload:
        $ref: ./milestone.json
    orders:
      name: orders
      payload:
        $ref: ./orders.json
    settled:
      name: settled
      payload:
        $ref: ./settled.json
    submission:
      name: submission
      payload:
        $ref: ./submission.json
