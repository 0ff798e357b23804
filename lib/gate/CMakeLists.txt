target_sources(osa-objects PRIVATE burst_queue.cc fast_gate_impl.cc ranked_gate.cc thresholds.cc)
