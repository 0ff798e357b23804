id: osa_spectrum_sensor
label: Spectrum Sensor
category: '[OSA]'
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
  - id: calibration
    label: Calibration file
    dtype: file_open
    default: ''
    hide: ${ 'none' if calibration else 'part' }
  - id: threshold_db
    label: Fixed threshold (dBFS)
    dtype: raw
    default: 'None'
    hide: part
  - id: agc
    label: Recorded with AGC
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
  - id: gain_db
    label: Sensor gain (dB)
    dtype: raw
    default: 'None'
    hide: part

inputs:
  - domain: stream
    label: iq
    dtype: complex
  - domain: message
    id: command
    optional: true

outputs:
  - domain: message
    id: occupancy

asserts:
  - ${ 1e-9 <= pfa <= 0.5 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.spectrum_sensor(${plan}, pfa=${pfa}, calibration=${calibration},
        threshold_db=${threshold_db}, agc=${agc}, gain_db=${gain_db})
  callbacks:
    - set_pfa(${pfa})
    - set_threshold_db(${threshold_db})
    - set_gain_db(${gain_db})

documentation: |-
  Calls each channel of the plan idle, busy or unknown in every mini-slot, and counts how long it
  has been so. Join 'occupancy' to a Secondary Transmitter or a Link Display.

  It finds the noise floor itself, or starts from a file made by `osa calibrate`. Fixed threshold:
  None, or a power per channel that replaces the floor.

  A rise of the whole band is taken for a signal. If the gain can change, set Sensor gain to the
  variable that the radio uses, or join the radio's commands to 'command' too. Recorded with AGC
  follows every step blindly: never use it to transmit.

file_format: 1
