id: osa_fast_scheduler
label: Fast Scheduler
category: '[OSA]/Fast Path'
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
    default: rechoose
    options: [wait, rechoose]
    option_labels: [Wait for the next control slot, Choose again at once]
    hide: part
  - id: link_id
    label: Link address
    dtype: int
    default: '0'
    hide: part
  - id: timeout_slots
    label: Timeout (mini-slots)
    dtype: int
    default: '4'
    hide: part

inputs:
  - domain: message
    id: detection
  - domain: message
    id: outcome
    optional: true
  - domain: message
    id: stranger
    optional: true

outputs:
  - domain: message
    id: schedule
  - domain: message
    id: grant
    optional: true
  - domain: message
    id: sent
    optional: true

asserts:
  - ${ 0 <= discount <= 1 }
  - ${ 0 <= max_collision <= 1 }
  - ${ learn or model }
  - ${ seed >= 0 }
  - ${ 1 <= timeout_slots <= 32 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.fast_scheduler(${plan}, policy=${policy}, model=${model}, learn=${learn},
        discount=${discount}, max_collision=${max_collision}, seed=${seed},
        on_return=${on_return}, link_id=${link_id}, timeout_slots=${timeout_slots})

documentation: |-
  The Occupancy Tracker, the Fading Estimator and the Scheduler in one, with their settings. It ranks
  the channels a mini-slot ahead, and the Fast Gate takes the best one that turns out idle.

  Join the Burst Receiver's outcome and stranger to it, and 'sent' to a Link Monitor. 'grant' is only
  for a sender, whose own grant goes on to the gate.

file_format: 1
