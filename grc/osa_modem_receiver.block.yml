id: osa_modem_receiver
label: Modem Receive Adapter
category: '[OSA]/Modem'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: modem_rate
    label: Modem rate (S/s)
    dtype: real
    default: '200e3'
  - id: link_id
    label: Link id
    dtype: int
    default: '0'
    hide: ${ 'none' if link_id else 'part' }

inputs:
  - domain: stream
    label: iq
    dtype: complex
  - domain: message
    id: frame

outputs:
  - domain: stream
    label: baseband
    dtype: complex
  - domain: message
    id: outcome
    optional: true
  - domain: message
    id: pdu
    optional: true
  - domain: message
    id: stranger
    optional: true

asserts:
  - ${ 0 < modem_rate <= plan.sample_rate }
  - ${ 0 <= link_id < 2**20 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.modem_receiver(${plan}, modem_rate=${modem_rate}, link_id=${link_id})

documentation: |-
  Stands in for the Burst Receiver, with a stock demodulator. 'baseband' gives every channel in
  turn at the Modem rate, so one demodulator serves them all. Join its PDUs of bytes to 'frame'.
  The other end must be a Modem Transmit Adapter.

file_format: 1
