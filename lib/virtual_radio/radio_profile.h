#pragma once

#include "air.h"

namespace gr::osa {

WIDE_VECTORS static void clip(float* values, int count) {
    for (int i = 0; i < count; ++i) {
        const float above = values[i] < -1.f ? -1.f : values[i];
        values[i] = above > 1.f ? 1.f : above;
    }
}

//! What kind of radio this is and how it misbehaves, from its device arguments.
struct radio_profile {
    explicit radio_profile(const SoapySDR::Kwargs& args)
        : serial(args.at("serial")), usrp(args.at("kind") == "usrp"),
          hackrf(args.at("kind") == "hackrf"), offset_hz(number(args, "offset_hz", 0)),
          retune_s(number(args, "retune_s", hackrf ? 760e-6 : 400e-6)),
          transport_s(number(args, "transport_s", 0)),
          overflow_every_s(number(args, "overflow_every_s", 0)),
          stall_every_s(number(args, "stall_every_s", 0)), stall_s(number(args, "stall_s", 0.3)),
          late_every(number(args, "late_every", 0)),
          underflow_every(number(args, "underflow_every", 0)),
          sends_late_tails(number(args, "late_tails", 0)) {}

    std::string hardware() const { return usrp ? "USRP" : hackrf ? "HackRF" : "RTL-SDR"; }

    //! Those of a B2xx, of a HackRF One, and of an RTL-SDR with an R820T.
    SoapySDR::Range gains(bool sending) const {
        if (sending)
            return {0, usrp ? 89.75 : 61};
        return {0, usrp ? 76 : hackrf ? 116 : 49.6};
    }

    //! The receive gain at which the scenario's levels hold. For sending, that is 0.
    double reference_gain_db() const { return usrp ? 30 : hackrf ? 24 : 22; }

    SoapySDR::RangeList rates() const {
        if (usrp)
            return {{1e3, 61.44e6}};
        if (!hackrf)
            return {{225001, 300e3}, {900001, 3.2e6}};
        SoapySDR::RangeList whole;
        for (int millions = 1; millions <= 20; ++millions)
            whole.emplace_back(1e6 * millions, 1e6 * millions);
        return whole;
    }

    //! Samples leave and arrive only in whole buffers of this size.
    int buffer_samples() const { return usrp ? 1000 : 131072; }

    //! The converter clips, and has eight bits but in a USRP.
    void convert(gr_complex* samples, int count) const {
        float* values = reinterpret_cast<float*>(samples);
        clip(values, 2 * count);
        if (!usrp)
            for (int i = 0; i < 2 * count; ++i)
                values[i] = (int(values[i] * 127 + 128.5f) - 128) / 127.f;
    }

    std::string signed_fields() const { return "\"serial\":\"" + serial + "\""; }

    std::string serial;
    // Neither: an RTL-SDR.
    bool usrp, hackrf;
    double offset_hz, retune_s;
    // A timed burst is late unless it is written so long before it is due.
    double transport_s;
    double overflow_every_s, stall_every_s, stall_s;
    int late_every, underflow_every;
    // As an X3xx, which ignores the stream argument underflow_policy.
    bool sends_late_tails;
};

} // namespace gr::osa
