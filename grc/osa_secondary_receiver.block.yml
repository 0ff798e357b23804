id: osa_secondary_receiver
label: Secondary Receiver
category: '[OSA]'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: modem
    label: Modem
    dtype: string
    default: plain
    options: [plain, coded, stock]
    option_labels: [Plain, Coded, Stock blocks]
  - id: modem_rate
    label: Modem rate (S/s)
    dtype: real
    default: '200e3'
    hide: ${ 'none' if modem == 'stock' else 'all' }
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
    hide: ${ modem != 'stock' }

outputs:
  - domain: stream
    label: baseband
    dtype: complex
    hide: ${ modem != 'stock' }
  - domain: message
    id: outcome
  - domain: message
    id: stranger
    optional: true
  - domain: message
    id: pdu
    optional: true

asserts:
  - ${ 0 <= link_id < 2**20 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.secondary_receiver(${plan}, modem=${modem}, modem_rate=${modem_rate},
        link_id=${link_id})

documentation: |-
  Listens on every channel, and gives each PDU of a Secondary Transmitter once, whole, with its
  metadata. Join 'outcome' and 'stranger' to that transmitter, and give both the same Modem and
  Link id.

  With a Modem of stock blocks, lead 'baseband' through one demodulator and back to 'frame'.

file_format: 1
