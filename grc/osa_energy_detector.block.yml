id: osa_energy_detector
label: Energy Detector
category: '[OSA]/Sensing'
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
  - domain: stream
    label: channels
    dtype: float
    vlen: ${ plan.channels }
  - domain: stream
    label: gaps
    dtype: float
    vlen: ${ plan.channels + 1 }
  - domain: message
    id: command
    optional: true

outputs:
  - domain: stream
    label: states
    dtype: byte
    vlen: ${ plan.channels }
    optional: true
  - domain: message
    id: detection
    optional: true

asserts:
  - ${ 1e-9 <= pfa <= 0.5 }
  - ${ 0 <= calibration_slots <= 1024 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.energy_detector(${plan}, pfa=${pfa}, calibration_slots=${calibration_slots},
        threshold_db=${threshold_db}, calibration=${calibration}, agc=${agc}, gain_db=${gain_db})
  callbacks:
    - set_pfa(${pfa})
    - set_threshold_db(${threshold_db})
    - set_gain_db(${gain_db})

documentation: |-
  Calls each channel idle (0), busy (1) or unknown (-1) in every mini-slot. It finds and tracks
  the noise floor itself, and sets the threshold from the false-alarm probability.

  The floor can start from a file made by `osa calibrate`, or from so many first mini-slots that
  hold only noise. Fixed threshold: None, or a power per channel that replaces the floor.

  A rise of the whole band is taken for a signal. If the gain can change, set Sensor gain to the
  variable that the radio uses, or join the radio's commands to the command port too. Recorded with
  AGC follows every step blindly: never use it to transmit.

file_format: 1
