id: osa_channel_power
label: Channel Power
category: '[OSA]/Sensing'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: live
    label: Behind a radio
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']

inputs:
  - domain: stream
    label: iq
    dtype: complex

outputs:
  - domain: stream
    label: channels
    dtype: float
    vlen: ${ plan.channels }
  - domain: stream
    label: gaps
    dtype: float
    vlen: ${ plan.channels + 1 }
    optional: true

asserts:
  - ${ plan.sense_samples > 0 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.channel_power(${plan}, live=${live})

documentation: |-
  Measures each channel's power over the sensing window of every mini-slot. The second output
  holds the power in the gaps between channels, where the Energy Detector finds the noise.

  Behind a radio: ties mini-slots to the host's clock and to rx_time, which gives grants their
  deadlines. The feeders need it. It is set by itself in a link on a feeder or a simulated air.

file_format: 1
