id: osa_virtual_air
label: Virtual Air
category: '[OSA]/Air'
flags: [show_id, python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: scenario
    label: Scenario
    dtype: file_open
    default: default
  - id: trace
    label: Occupancy trace
    dtype: file_open
    default: ''
    hide: ${ 'none' if trace else 'part' }
  - id: seed
    label: Seed
    dtype: int
    default: '0'
  - id: directory
    label: Directory
    dtype: string
    default: ''
    hide: part
  - id: fading_trace
    label: Fading trace
    dtype: file_open
    default: ''
    hide: ${ 'none' if fading_trace else 'part' }

value: >-
  ${ scenario or trace }

asserts:
  - ${ seed >= 0 }
  - ${ scenario or trace }

templates:
  imports: from gnuradio import osa
  var_make: |-
    self.${id} = ${id} = osa.virtual_air(${plan}, scenario=${scenario}, trace=${trace},
        seed=${seed}, directory=${directory}, fading_trace=${fading_trace})

documentation: |-
  Lets the stock radio blocks open virtual radios. Real radios are not affected.

  UHD device address: type=soapy,driver=osa_virtual,serial=A. Soapy driver:
  osa_virtual,kind=hackrf,serial=tx. Each serial is a radio of its own.

  Flowgraphs with the same Directory share one air, which the first of them lays out. The record
  of what was radiated is record.jsonl there.

file_format: 1
