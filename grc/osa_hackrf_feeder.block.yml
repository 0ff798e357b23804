id: osa_hackrf_feeder
label: HackRF Feeder
category: '[OSA]/Air'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: oversampling
    label: Oversampling
    dtype: int
    default: '4'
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

outputs:
  - domain: stream
    label: iq
    dtype: complex
  - domain: message
    id: sent
    optional: true
  - domain: message
    id: cmd
    optional: true

asserts:
  - ${ 2e6 <= oversampling * plan.sample_rate <= 20e6 }
  - ${ 0 <= retune_s <= 1 }
  - ${ plan.slot_samples - plan.packet_end > 5 * 131072 / oversampling }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.hackrf_feeder(${plan}, oversampling=${oversampling}, retune=${retune},
        retune_s=${retune_s},
        lo_offset_hz=${lo_offset_hz})

documentation: |-
  Feeds a Soapy sink with bursts padded to a HackRF's whole buffers. Run the sink at
  Oversampling times the plan's rate, without a length tag, and give the transmitter the same
  Oversampling. Join 'sent' to wherever the transmitter's 'sent' goes.

  LO offset: tune the sink to plan.center_hz + offset. Half the sample rate
  and half a channel puts the carrier and the IQ image outside the plan. If they would fall on a
  channel that is not idle, the burst is withheld.

  Hop by retuning: join 'cmd' to the sink, and set the transmitter's 'Hop digitally' to No. A
  tune is sent only once the burst before has left.

  At 2 MS/s and fourfold oversampling, the plan needs 76 ms of turnaround and 95 ms of guard.

file_format: 1
