id: osa_plan
label: OSA Plan
category: '[OSA]'
flags: [show_id, python]

parameters:
  - id: channels
    label: Channels
    dtype: int
    default: '8'
  - id: center_hz
    label: Centre (Hz)
    dtype: real
    default: '915e6'
  - id: sample_rate
    label: Sample rate (S/s)
    dtype: real
    default: '2e6'
  - id: spacing_hz
    label: Spacing (Hz)
    dtype: real
    default: '200e3'
  - id: mini_slot_s
    label: Mini-slot (s)
    dtype: real
    default: '0.01'
  - id: mini_slots
    label: Control slot (mini-slots)
    dtype: int
    default: '4'
  - id: sense_s
    label: Sensing (s)
    dtype: raw
    default: 'None'
    hide: ${ 'part' if sense_s is None else 'none' }
  - id: turnaround_s
    label: Turnaround (s)
    dtype: raw
    default: 'None'
    hide: ${ 'part' if turnaround_s is None else 'none' }
  - id: guard_s
    label: Guard (s)
    dtype: raw
    default: 'None'
    hide: ${ 'part' if guard_s is None else 'none' }
  - id: sensed_fraction
    label: Sensed share
    dtype: real
    default: '0.9'
    hide: part

value: >-
  ${ osa.Plan(channels, center_hz, sample_rate, spacing_hz, mini_slot_s, mini_slots, sense_s,
  turnaround_s, guard_s, sensed_fraction) }

asserts:
  - ${ 1 <= channels <= 1024 }
  - ${ channels * spacing_hz <= sample_rate * 1.000001 }
  - ${ mini_slot_s > 0 }
  - ${ 1 <= mini_slots <= 256 }

templates:
  imports: from gnuradio import osa
  var_make: |-
    self.${id} = ${id} = osa.Plan(channels=${channels}, center_hz=${center_hz},
        sample_rate=${sample_rate}, spacing_hz=${spacing_hz}, mini_slot_s=${mini_slot_s},
        mini_slots=${mini_slots}, sense_s=${sense_s}, turnaround_s=${turnaround_s},
        guard_s=${guard_s}, sensed_fraction=${sensed_fraction})

documentation: |-
  The channels and the timing, entered once. Give this block's ID as the Plan of the other OSA
  blocks, and use ID.sample_rate and ID.center_hz in stock blocks.

  A mini-slot is sense | turnaround | packet | guard. Left at None, sensing takes 15% of it,
  turnaround 25% and guard 5%. The scheduler picks one channel for each control slot.

  The plan cannot change while the flowgraph runs.

file_format: 1
