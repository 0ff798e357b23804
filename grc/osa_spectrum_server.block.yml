id: osa_spectrum_server
label: Spectrum Server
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

inputs:
  - domain: message
    id: grant

outputs:
  - domain: message
    id: occupancy
  - domain: message
    id: sent
  - domain: message
    id: outcome
  - domain: message
    id: stranger
    optional: true

asserts:
  - ${ ':' in address }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.spectrum_server(${plan}, address=${address}, keys=${keys})

documentation: |-
  Serves one remote link. Join occupancy, sent and outcome to a Fading Estimator, and the Scheduler's
  grant to the input.

  An address other than the loopback needs a key directory, which the command 'osa keys' makes.

file_format: 1
