id: osa_iq_recorder
label: IQ Recorder
category: '[OSA]/Results'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: path
    label: Recording
    dtype: file_save
    default: recording

inputs:
  - domain: stream
    label: iq
    dtype: complex
  - domain: message
    id: row
    optional: true

asserts:
  - ${ path }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.iq_recorder(${plan}, path=${path})

documentation: |-
  Records the sensor's IQ as SigMF, in NAME.sigmf-data and NAME.sigmf-meta, at 8 bytes a sample.
  With the Link Monitor's 'row', each of our bursts is annotated.

file_format: 1
