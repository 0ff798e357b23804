id: osa_usrp_radios
label: USRP Radios
category: '[OSA]'
flags: [python, throttle]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: tx_args
    label: Transmitter's device
    dtype: string
    default: ''
  - id: rx_args
    label: Receiver's device
    dtype: string
    default: ''
  - id: tx_gain_db
    label: Transmit gain (dB)
    dtype: real
    default: '0.0'
  - id: rx_gain_db
    label: Receive gain (dB)
    dtype: raw
    default: 'None'
    hide: part
  - id: rx_offset_hz
    label: Receiver's offset (Hz)
    dtype: real
    default: '0.0'
    hide: part
  - id: scenario
    label: Virtual scenario
    dtype: file_open
    default: default
    hide: ${ 'part' if tx_args else 'none' }
  - id: seed
    label: Virtual seed
    dtype: int
    default: '0'
    hide: part
  - id: directory
    label: Virtual air's directory
    dtype: string
    default: ''
    hide: part

inputs:
  - domain: message
    id: burst

outputs:
  - domain: stream
    label: sensor
    dtype: complex
  - domain: stream
    label: receiver
    dtype: complex
  - domain: message
    id: sent

asserts:
  - ${ bool(tx_args) == bool(rx_args) }
  - ${ plan.packet_start_s - plan.sense_end_s > 0.003 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.usrp_radios(${plan}, tx_args=${tx_args}, rx_args=${rx_args}, tx_gain_db=${tx_gain_db},
        rx_gain_db=${rx_gain_db}, rx_offset_hz=${rx_offset_hz}, scenario=${scenario},
        seed=${seed}, directory=${directory})

documentation: |-
  Takes the Channel Simulator's place with two USRPs: one senses and transmits, and the other
  receives. Join 'sent' to the Secondary Transmitter: it withdraws bursts that were late.

  With both devices empty the radios are virtual. Name devices, such as type=b200,serial=31AB2C4,
  and the block radiates: give the plan a frequency that you may use.

  A USRP needs a turnaround of about 4 ms, so give the plan a mini-slot of 0.04 s. Receive gain:
  None chooses one from the device's range.

file_format: 1
