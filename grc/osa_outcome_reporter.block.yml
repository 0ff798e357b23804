id: osa_outcome_reporter
label: Outcome Reporter
category: '[OSA]/Network'
flags: [python]

parameters:
  - id: address
    label: Server address
    dtype: string
    default: 'tcp://127.0.0.1:5757'
  - id: keys
    label: Key directory
    dtype: string
    default: ''
    hide: ${ 'none' if keys else 'part' }
  - id: link_id
    label: Link id
    dtype: int
    default: '0'
    hide: ${ 'none' if link_id else 'part' }

inputs:
  - domain: message
    id: outcome
  - domain: message
    id: stranger
    optional: true

outputs:
  - domain: message
    id: link
    optional: true

asserts:
  - ${ 0 <= link_id < 2**20 }
  - ${ ':' in address }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.outcome_reporter(address=${address}, keys=${keys}, link_id=${link_id})

documentation: |-
  Sends the Burst Receiver's outcomes to a Spectrum Server.

  An address other than the loopback needs a key directory, which the command 'osa keys' makes.

  Link id: the same as the Burst Receiver's and the Spectrum Client's. Or leave all at 0 and join
  'link' to the Burst Receiver, and an address is agreed through the server.

file_format: 1
