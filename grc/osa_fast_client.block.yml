id: osa_fast_client
label: Fast Client
category: '[OSA]/Fast Path'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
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
    id: detection

outputs:
  - domain: message
    id: schedule
  - domain: message
    id: grant
    optional: true
  - domain: message
    id: sent
    optional: true

asserts:
  - ${ 0 <= link_id < 2**20 }
  - ${ ':' in address }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.fast_client(${plan}, address=${address}, keys=${keys}, link_id=${link_id})

documentation: |-
  Takes the place of the Fast Scheduler, whose work is done by the command 'osa server'. The Fast Gate
  never waits for the network: it keeps to the newest schedule that has come, until that lapses.

  An address other than the loopback needs a key directory, which the command 'osa keys' makes.

  Link id: the same as the Outcome Reporter's. With 0, the server passes on the receiver's address.

file_format: 1
