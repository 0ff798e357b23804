id: osa_pdu_sender
label: PDU Sender
category: '[OSA]/Data'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: payload_bytes
    label: Payload (bytes)
    dtype: int
    default: '0'
    hide: part
  - id: modem
    label: Modem
    dtype: string
    default: plain
    options: [plain, coded, stock]
    option_labels: [Plain, Coded, Stock blocks]
  - id: fill
    label: Test packets when idle
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if fill else 'part' }

inputs:
  - domain: message
    id: grant
  - domain: message
    id: pdu

outputs:
  - domain: message
    id: grant
  - domain: message
    id: acknowledged
    optional: true
  - domain: message
    id: failed
    optional: true

asserts:
  - ${ 0 <= payload_bytes <= 2048 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.pdu_sender(${plan}, payload_bytes=${payload_bytes}, modem=${modem}, fill=${fill})

documentation: |-
  Goes in the grant's path, before the Burst Transmitter. Sends each PDU of bytes with its
  metadata, split into at most 255 packets, each tried up to 16 times. A PDU comes out of
  'acknowledged' when all of it has arrived, and out of 'failed' if it was given up or refused.

  Payload and Modem: the same as the transmitter's.

file_format: 1
