id: osa_udp_sender
label: UDP Sender
category: '[OSA]/Data'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: port
    label: Port to listen on
    dtype: int
    default: '5758'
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

inputs:
  - domain: message
    id: grant

outputs:
  - domain: message
    id: grant

asserts:
  - ${ 1 <= port <= 65535 }
  - ${ 0 <= payload_bytes <= 2048 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.udp_sender(${plan}, port=${port}, payload_bytes=${payload_bytes}, modem=${modem})

documentation: |-
  Goes in the grant's path, before the Burst Transmitter. Sends the datagrams that reach this
  port on 127.0.0.1, split into at most 255 packets. Those that find the queue full are dropped.

  Payload and Modem: the same as the transmitter's.

file_format: 1
