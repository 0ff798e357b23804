id: osa_pdu_receiver
label: PDU Receiver
category: '[OSA]/Data'
flags: [python]

parameters: []

inputs:
  - domain: message
    id: outcome

outputs:
  - domain: message
    id: outcome
    optional: true
  - domain: message
    id: pdu

templates:
  imports: from gnuradio import osa
  make: |-
    osa.pdu_receiver()

documentation: |-
  Goes in the outcome's path, after the Burst Receiver. Gives each PDU of a PDU Sender once,
  whole, and with its metadata. After retries, PDUs may come in another order.

file_format: 1
