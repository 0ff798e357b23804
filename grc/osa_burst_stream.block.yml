id: osa_burst_stream
label: Burst Stream
category: '[OSA]/Air'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: slots
    label: Length (mini-slots)
    dtype: int
    default: '0'
    hide: ${ 'none' if slots else 'part' }
  - id: stall_s
    label: Stall timeout (s)
    dtype: real
    default: '4.0'
    hide: part

inputs:
  - domain: message
    id: burst

outputs:
  - domain: stream
    label: iq
    dtype: complex

asserts:
  - ${ slots >= 0 }
  - ${ stall_s >= 0 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.burst_stream(${plan}, slots=${slots}, stall_s=${stall_s})

documentation: |-
  Turns bursts into a continuous stream at the plan's rate, each at its place in the mini-slot, so
  that stock blocks can be the air. Lead it through channel models to the receiver, and add your
  own primary users and noise, for the sensor too.

  The stream waits for the transmitter in every mini-slot, so seeded blocks give one result.
  Length: 0 never stops. For real time, add a Throttle.

file_format: 1
