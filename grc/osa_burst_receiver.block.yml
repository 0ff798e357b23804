id: osa_burst_receiver
label: Burst Receiver
category: '[OSA]/Modem'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: lockstep
    label: Lockstep (simulator)
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']

inputs:
  - domain: stream
    label: iq
    dtype: complex

outputs:
  - domain: message
    id: outcome
    optional: true
  - domain: message
    id: pdu
    optional: true

templates:
  imports: from gnuradio import osa
  make: |-
    osa.burst_receiver(${plan}, lockstep=${lockstep})

documentation: |-
  Listens on every channel, whatever a burst's timing and phase, and with a carrier offset of up
  to a fifth of the spacing. 'pdu' carries good payloads, and 'outcome' every CRC verdict.

  Lockstep: set it here and in the Fading Estimator when the air is the Channel Simulator.

file_format: 1
