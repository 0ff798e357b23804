id: osa_link_monitor
label: Link Monitor
category: '[OSA]/Results'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: simulated
    label: Has ground truth
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', If 'truth' is joined]
    hide: part
  - id: slots
    label: Length (mini-slots)
    dtype: int
    default: '0'
    hide: ${ 'none' if slots else 'part' }
  - id: log
    label: Run log
    dtype: file_save
    default: ''
  - id: about
    label: Notes for the log (dict)
    dtype: raw
    default: 'None'
    hide: part
  - id: verbose
    label: Print totals
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
  - domain: message
    id: sent
  - domain: message
    id: truth
    optional: true

outputs:
  - domain: message
    id: row
    optional: true

asserts:
  - ${ slots >= 0 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.link_monitor(${plan}, simulated=${simulated}, slots=${slots}, log=${log},
        about=${about}, verbose=${verbose})

documentation: |-
  Scores the run. Join 'sent' to the transmitter and to any feeder, and 'truth' to the Channel
  Simulator. 'row' feeds the Link Display and the IQ Recorder.

  Run log: a file for the command 'osa report'. Length: only so many mini-slots count; 0 counts
  all, or as many as the simulator runs.

file_format: 1
