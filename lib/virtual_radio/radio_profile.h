#pragma once

#include "air.h"

namespace gr::osa {

//! What kind of radio this is and how it misbehaves, from its device arguments.
struct radio_profile {
    explicit radio_profile(const SoapySDR::Kwargs& args)
        : serial(args.at("serial")), hackrf(args.at("kind") == "hackrf"),
          offset_hz(number(args, "offset_hz", 0)),
          retune_s(number(args, "retune_s", hackrf ? 760e-6 : 400e-6)),
          overflow_every_s(number(args, "overflow_every_s", 0)),
          stall_every_s(number(args, "stall_every_s", 0)), stall_s(number(args, "stall_s", 0.3)),
          late_every(number(args, "late_every", 0)),
          underflow_every(number(args, "underflow_every", 0)) {}

    //! Samples leave and arrive only in whole buffers of this size.
    int buffer_samples() const { return hackrf ? 131072 : 1000; }

    //! The converter clips, and a HackRF's has eight bits.
    void convert(gr_complex* samples, int count) const {
        float* values = reinterpret_cast<float*>(samples);
        for (int i = 0; i < 2 * count; ++i)
            values[i] = std::min(std::max(values[i], -1.f), 1.f);
        if (hackrf)
            for (int i = 0; i < 2 * count; ++i)
                values[i] = (int(values[i] * 127 + 128.5f) - 128) / 127.f;
    }

    std::string signed_fields() const { return "\"serial\":\"" + serial + "\""; }

    std::string serial;
    bool hackrf;
    double offset_hz, retune_s;
    double overflow_every_s, stall_every_s, stall_s;
    int late_every, underflow_every;
};

} // namespace gr::osa
