id: osa_spectrum_client
label: Spectrum Client
category: '[OSA]/Network'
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
    id: occupancy
  - domain: message
    id: sent

outputs:
  - domain: message
    id: grant

asserts:
  - ${ 0 <= link_id < 2**20 }
  - ${ ':' in address }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.spectrum_client(${plan}, address=${address}, keys=${keys}, link_id=${link_id})

documentation: |-
  Takes the place of the Fading Estimator and the Scheduler, which run behind a Spectrum Server.
  Each grant still rests on the sensing here. Without a schedule in time, nothing is granted.

  An address other than the loopback needs a key directory, which the command 'osa keys' makes.

  Link id: the same as the Outcome Reporter's. With 0, the server passes on the receiver's address.

file_format: 1
