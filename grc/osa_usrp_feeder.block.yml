id: osa_usrp_feeder
label: USRP Feeder
category: '[OSA]/Air'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: retune
    label: Hop by retuning
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: retune_s
    label: Retune time (s)
    dtype: real
    default: '2.5e-3'
    hide: ${ 'none' if retune else 'all' }

inputs:
  - domain: message
    id: burst
  - domain: message
    id: async_msgs
    optional: true

outputs:
  - domain: stream
    label: iq
    dtype: complex
  - domain: message
    id: sent
    optional: true

asserts:
  - ${ 0 <= retune_s <= 1 }
  - ${ (plan.packet_start - plan.sense_samples) / plan.sample_rate > 0.003 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.usrp_feeder(${plan}, retune=${retune}, retune_s=${retune_s})

documentation: |-
  Feeds a UHD: USRP Sink with timed bursts. Set the sink's TSB tag name to packet_len, and sense
  with the same USRP. Join the sink's async_msgs to this block, and 'sent' to wherever the
  transmitter's 'sent' goes: it withdraws bursts that were late or ran dry.

  Hop by retuning: each burst carries a timed tune. Set the transmitter's 'Hop digitally' to No.

  The plan's turnaround must be about 4 ms or more, and longer by the retune time when retuning.

file_format: 1
