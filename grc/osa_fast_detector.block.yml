id: osa_fast_detector
label: Fast Detector
category: '[OSA]/Fast Path'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: pfa
    label: False-alarm probability
    dtype: real
    default: '0.001'
  - id: calibration_slots
    label: Calibration (mini-slots)
    dtype: int
    default: '0'
    hide: part
  - id: threshold_db
    label: Fixed threshold (dBFS)
    dtype: raw
    default: 'None'
    hide: part
  - id: calibration
    label: Calibration file
    dtype: file_open
    default: ''
    hide: ${ 'none' if calibration else 'part' }
  - id: agc
    label: Recorded with AGC
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
  - id: gain_db
    label: Sensor gain (dB)
    dtype: raw
    default: 'None'
    hide: part

inputs:
  - domain: message
    id: sensed
  - domain: message
    id: command
    optional: true

outputs:
  - domain: message
    id: thresholds
  - domain: message
    id: detection

asserts:
  - ${ 1e-9 <= pfa <= 0.5 }
  - ${ 0 <= calibration_slots <= 1024 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.fast_detector(${plan}, pfa=${pfa}, calibration_slots=${calibration_slots},
        threshold_db=${threshold_db}, calibration=${calibration}, agc=${agc},
        gain_db=${gain_db})
  callbacks:
    - set_pfa(${pfa})
    - set_threshold_db(${threshold_db})
    - set_gain_db(${gain_db})

documentation: |-
  The Energy Detector for a Fast Gate, with the same settings. It judges the powers that the gate has
  sensed, tracks the noise floor, and keeps the gate's thresholds fresh. While the floor is not
  known, as after a change of gain, it withdraws them and the gate is silent.

file_format: 1
