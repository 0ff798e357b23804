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
  - id: lo_offset_hz
    label: LO offset (Hz)
    dtype: real
    default: '0.0'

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
    osa.usrp_feeder(${plan}, retune=${retune}, retune_s=${retune_s},
        lo_offset_hz=${lo_offset_hz})

documentation: |-
  Feeds a UHD: USRP Sink with timed bursts. Set the sink's TSB tag name to packet_len, and sense
  with the same USRP. Join the sink's async_msgs to this block, and 'sent' to wherever the
  transmitter's 'sent' goes: it withdraws bursts that were late or ran dry.

  LO offset: tune the sink to uhd.tune_request(plan.center_hz, offset). Half the sample rate
  and half a channel puts the carrier and the IQ image outside the plan. If they would fall on a
  channel that is not idle, the burst is withheld.

  Hop by retuning: each burst carries a timed tune. Set the transmitter's 'Hop digitally' to No.

  The plan's turnaround must be about 4 ms or more, and longer by the retune time when retuning.

file_format: 1
