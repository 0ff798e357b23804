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

inputs:
  - domain: message
    id: outcome

asserts:
  - ${ ':' in address }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.outcome_reporter(address=${address}, keys=${keys})

documentation: |-
  Sends the Burst Receiver's outcomes to a Spectrum Server.

  An address other than the loopback needs a key directory, which the command 'osa keys' makes.

file_format: 1
