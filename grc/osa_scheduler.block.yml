id: osa_scheduler
label: Scheduler
category: '[OSA]/Scheduling'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: policy
    label: Policy
    dtype: string
    default: planner
    options: ['planner', 'greedy', 'optimal', 'random', 'round-robin', 'stay', 'youngest', 'oldest', 'quietest', 'counted', 'thompson']
  - id: model
    label: Model (scenario)
    dtype: file_open
    default: ''
    hide: ${ 'none' if model else 'part' }
  - id: learn
    label: Learn
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: discount
    label: Discount
    dtype: real
    default: '0.9'
    hide: part
  - id: max_collision
    label: Collision cap
    dtype: real
    default: '1.0'
  - id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
  - id: on_return
    label: When the user returns
    dtype: string
    default: wait
    options: [wait, rechoose]
    option_labels: [Wait for the next control slot, Choose again at once]
    hide: part
  - id: link_id
    label: Link address
    dtype: int
    default: '0'
    hide: part

inputs:
  - domain: message
    id: state
  - domain: message
    id: stranger
    optional: true

outputs:
  - domain: message
    id: grant
  - domain: message
    id: tune
    optional: true

asserts:
  - ${ 0 <= discount <= 1 }
  - ${ 0 <= max_collision <= 1 }
  - ${ learn or model }
  - ${ seed >= 0 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.scheduler(${plan}, policy=${policy}, model=${model}, learn=${learn},
        discount=${discount}, max_collision=${max_collision}, seed=${seed},
        on_return=${on_return}, link_id=${link_id})
  callbacks:
    - set_policy(${policy})
    - set_max_collision(${max_collision})

documentation: |-
  Picks an idle channel for each control slot, and grants it mini-slot by mini-slot until the
  primary user returns. Input: the Fading Estimator's state, or the Occupancy Tracker's output
  if fading does not matter.

  Policy: a built-in name, or module:Class for your own. 'optimal' needs a Model, no learning
  and few channels.

  Collision cap: mini-slots are passed up to keep the predicted chance of meeting a returning
  primary user below it. 1 means no cap.

  'tune' carries freq for a stock sink's command port. The feeders do not need it: they time
  their own retunes.

file_format: 1
