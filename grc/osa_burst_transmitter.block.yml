id: osa_burst_transmitter
label: Burst Transmitter
category: '[OSA]/Modem'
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
  - id: fill
    label: Test packets when idle
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: hop
    label: Hop digitally
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: oversampling
    label: Oversampling
    dtype: int
    default: '1'
    hide: ${ 'none' if oversampling > 1 else 'part' }
  - id: slots
    label: Length (mini-slots)
    dtype: int
    default: '0'
    hide: ${ 'none' if slots else 'part' }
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
  - domain: message
    id: grant
  - domain: message
    id: pdu
    optional: true

outputs:
  - domain: message
    id: burst
    optional: true
  - domain: message
    id: sent
    optional: true

asserts:
  - ${ 0 <= link_id < 2**20 }
  - ${ 0 <= payload_bytes <= 2048 }
  - ${ 1 <= oversampling <= 32 }
  - ${ slots >= 0 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.burst_transmitter(${plan}, payload_bytes=${payload_bytes}, fill=${fill}, hop=${hop},
        oversampling=${oversampling}, slots=${slots}, link_id=${link_id}, modem=${modem})

documentation: |-
  Answers each grant with one QPSK burst: preamble, header, payload and CRC-32. No grant, no
  burst; a late grant is dropped. Up to 256 PDUs wait at 'pdu', and more are dropped.

  Payload: 0 means the most that fits the mini-slot. Hop digitally: set No only with a feeder
  that retunes. Oversampling: the same as the HackRF Feeder's. Length: 0 never stops.

  Link id: the packets' address; give each link in a room its own. 0 sends none. Modem: Coded
  needs 8 dB less and survives echoes, but carries under half as much.

file_format: 1
