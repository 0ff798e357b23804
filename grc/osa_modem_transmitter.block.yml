id: osa_modem_transmitter
label: Modem Transmit Adapter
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
  - id: payload_bytes
    label: Payload (bytes)
    dtype: int
    default: '32'
  - id: fill
    label: Test packets when idle
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: link_id
    label: Link id
    dtype: int
    default: '0'
    hide: ${ 'none' if link_id else 'part' }

inputs:
  - domain: message
    id: grant
  - domain: message
    id: samples

outputs:
  - domain: message
    id: burst
  - domain: message
    id: sent
  - domain: message
    id: frame

asserts:
  - ${ 0 < modem_rate <= plan.sample_rate }
  - ${ 1 <= payload_bytes <= 2048 }
  - ${ 0 <= link_id < 2**20 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.modem_transmitter(${plan}, modem_rate=${modem_rate}, payload_bytes=${payload_bytes},
        fill=${fill}, link_id=${link_id})

documentation: |-
  Stands in for the Burst Transmitter, with a stock modulator. Each packet leaves 'frame' as a PDU
  of bytes, 21 longer than its payload. It must come back to 'samples' as one PDU of complex
  baseband at the Modem rate, and is then scaled, resampled and mixed to its channel.

file_format: 1
