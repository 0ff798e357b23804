id: osa_udp_receiver
label: UDP Receiver
category: '[OSA]/Data'
flags: [python]

parameters:
  - id: port
    label: Port to deliver to
    dtype: int
    default: '5759'

inputs:
  - domain: message
    id: outcome

outputs:
  - domain: message
    id: outcome
    optional: true

asserts:
  - ${ 1 <= port <= 65535 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.udp_receiver(port=${port})

documentation: |-
  Goes in the outcome's path, after the Burst Receiver. Sends each whole datagram, once, to this
  port on 127.0.0.1.

file_format: 1
