id: osa_occupancy_tracker
label: Occupancy Tracker
category: '[OSA]/Sensing'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: forgive
    label: Forgive false alarms
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
  - domain: message
    id: detection

outputs:
  - domain: message
    id: occupancy

templates:
  imports: from gnuradio import osa
  make: |-
    osa.occupancy_tracker(${plan}, forgive=${forgive})

documentation: |-
  Adds each channel's age: the mini-slots for which it has kept its state. Lost and unknown
  mini-slots end an age.

  A forgiven false alarm still silences the transmitter, but the idle age runs on.

file_format: 1
