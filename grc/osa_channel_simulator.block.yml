id: osa_channel_simulator
label: Channel Simulator
category: '[OSA]'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: scenario
    label: Scenario
    dtype: file_open
    default: default
  - id: trace
    label: Occupancy trace
    dtype: file_open
    default: ''
    hide: ${ 'none' if trace else 'part' }
  - id: slots
    label: Length (mini-slots)
    dtype: int
    default: '0'
    hide: ${ 'none' if slots else 'part' }
  - id: seed
    label: Seed
    dtype: int
    default: '0'
  - id: lockstep
    label: Wait for the transmitter
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
  - id: fading_trace
    label: Fading trace
    dtype: file_open
    default: ''
    hide: ${ 'none' if fading_trace else 'part' }
  - id: stall_s
    label: Stall timeout (s)
    dtype: real
    default: '4.0'
    hide: part

inputs:
  - domain: message
    id: burst
    optional: ${ not lockstep }

outputs:
  - domain: stream
    label: sensor
    dtype: complex
  - domain: stream
    label: receiver
    dtype: complex
  - domain: message
    id: truth
    optional: true

asserts:
  - ${ slots >= 0 }
  - ${ seed >= 0 }
  - ${ scenario or trace }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.channel_simulator(${plan}, scenario=${scenario}, trace=${trace}, slots=${slots},
        seed=${seed}, lockstep=${lockstep}, fading_trace=${fading_trace}, stall_s=${stall_s})

documentation: |-
  Primary users, fading, noise, carrier offset and DC, applied to the samples. Both stream
  outputs must be connected. 'truth' is only for keeping the score.

  Scenario: a TOML file or a built-in name, with as many channels as the plan. A trace replaces
  its occupancy laws; with a trace, an empty scenario means no fading. Length: 0 never stops.
  A fading trace has 1 where a packet gets through. The scenario's [air] sets the trace's time
  scale, a recorded background, echoes and the radios' flaws.

  Each mini-slot waits for the transmitter's burst, and the other blocks keep step by themselves.
  For primary users alone, set 'Wait for the transmitter' to No. For real time, put a Throttle on
  the sensor output. A loop that stalls is ended after the Stall timeout, unless that is 0.

file_format: 1
