id: osa_fading_estimator
label: Fading Estimator
category: '[OSA]/Scheduling'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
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
  - id: timeout_slots
    label: Timeout (mini-slots)
    dtype: int
    default: '4'
    hide: part
  - id: slotted
    label: Slotted primary users
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
  - id: lockstep
    label: Lockstep
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: [Wait for my own receiver, Automatic]
    hide: ${ 'none' if lockstep else 'part' }

inputs:
  - domain: message
    id: occupancy
  - domain: message
    id: sent
  - domain: message
    id: outcome

outputs:
  - domain: message
    id: state

asserts:
  - ${ 1 <= timeout_slots <= 32 }
  - ${ learn or model }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.fading_estimator(${plan}, model=${model}, learn=${learn},
        timeout_slots=${timeout_slots}, slotted=${slotted}, lockstep=${lockstep})

documentation: |-
  Turns CRC outcomes into a belief, per channel, that a packet would get through. Join 'sent' to
  the transmitter and to any feeder, and 'outcome' to the receiver. A packet with no outcome by
  the timeout is bad until one comes.

  Model: a scenario file or built-in name. With Learn it is where learning starts, and may be
  empty. Without, its p and r are taken as true.

  Slotted primary users: they return only between mini-slots, so every outcome tells of fading.

  Lockstep is on by itself when the air is simulated. Set it only if blocks of your own make or
  pass on the outcomes; they must then send 'heard' too.

file_format: 1
