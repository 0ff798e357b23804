id: osa_burst_receiver
label: Burst Receiver
category: '[OSA]/Modem'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: lockstep
    label: Send 'heard' on outcome
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if lockstep else 'part' }
  - id: link_id
    label: Link id
    dtype: int
    default: '0'
    hide: ${ 'none' if link_id else 'part' }
  - id: modem
    label: Modem
    dtype: string
    default: plain
    options: [plain, coded]
    option_labels: [Plain, Coded]

inputs:
  - domain: stream
    label: iq
    dtype: complex
  - domain: message
    id: link
    optional: true

outputs:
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
  - ${ 0 <= link_id < 2**20 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.burst_receiver(${plan}, lockstep=${lockstep}, link_id=${link_id}, modem=${modem})

documentation: |-
  Listens on every channel, whatever a burst's timing and phase, and with a carrier offset of up
  to a fifth of the spacing. 'pdu' carries good payloads, and 'outcome' every CRC verdict.

  With a simulated air the link keeps step by itself. Send 'heard' only if a block of your own
  needs to know when a mini-slot is over.

  Link id and Modem: the same as the transmitter's. Id 0 takes packets without an address. Other
  links' packets are reported on 'stranger'. An Outcome Reporter can set the id through 'link'.

file_format: 1
