#include "bindings.h"
#include "modem/frame.h"
#include <gnuradio/osa/burst_receiver.h>

namespace gr::osa {
namespace {

//! A modulator of one modem's bursts.
struct bound_modulator {
    modulator shaper;
    modem_kind modem;

    //! The samples go straight into a PMT: through Python that would cost more than making them.
    pmt::pmt_t burst(uint32_t slot,
                     uint16_t sequence,
                     uint16_t channel,
                     const std::string& payload,
                     double frequency,
                     float amplitude,
                     uint32_t link) const {
        const std::vector<uint8_t> bytes(payload.begin(), payload.end());
        const auto samples =
            shaper.burst(slot, sequence, channel, bytes, frequency, amplitude, link, modem);
        return pmt::init_c32vector(samples.size(), samples);
    }
};

py::bytes to_bytes(const std::vector<uint8_t>& bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

//! None if the header is unreadable. Otherwise its fields, and a `payload` of None if that is.
py::object decode_frame(const std::string& frame, uint16_t channel) {
    using namespace py::literals;
    std::vector<uint8_t> bytes(frame.begin(), frame.end());
    const auto header = decode_header(bytes, channel);
    if (!header)
        return py::none();
    py::dict fields("slot"_a = header->slot,
                    "sequence"_a = header->sequence,
                    "link"_a = header->link,
                    "payload"_a = py::none());
    const size_t size = header_bytes + header->payload_bytes + crc_bytes;
    if (bytes.size() >= size) {
        bytes.resize(size);
        if (const auto payload = decode_payload(bytes))
            fields["payload"] = to_bytes(*payload);
    }
    return std::move(fields);
}

modem_kind kind_of(bool coded) {
    return coded ? modem_kind::coded : modem_kind::plain;
}

} // namespace

void bind_modem(py::module& module) {
    using namespace py::literals;
    py::class_<bound_modulator>(module, "modulator")
        .def(py::init([](int samples_per_symbol, bool coded) {
                 return bound_modulator{modulator(samples_per_symbol), kind_of(coded)};
             }),
             "samples_per_symbol"_a,
             "coded"_a = false)
        .def("burst",
             &bound_modulator::burst,
             "slot"_a,
             "sequence"_a,
             "channel"_a,
             "payload"_a,
             "frequency"_a,
             "amplitude"_a,
             "link"_a = 0);
    sync_block_class<burst_receiver>(module, "burst_receiver")
        .def(py::init([](const std::vector<double>& frequencies,
                         double spacing,
                         int decimation,
                         int slot_samples,
                         int packet_end,
                         uint32_t link,
                         bool coded) {
                 return burst_receiver::make(frequencies,
                                             spacing,
                                             decimation,
                                             slot_samples,
                                             packet_end,
                                             link,
                                             kind_of(coded));
             }),
             "frequencies"_a,
             "spacing"_a,
             "decimation"_a,
             "slot_samples"_a,
             "packet_end"_a,
             "link"_a,
             "coded"_a)
        .def("_prepare", &burst_receiver::prepare);

    // The frame's bytes alone, for a modem that is not ours.
    module.def(
        "encode_frame",
        [](uint32_t slot,
           uint16_t sequence,
           uint16_t channel,
           const std::string& payload,
           uint32_t link) {
            const auto frame =
                encode_frame(slot, sequence, channel, link, {payload.begin(), payload.end()});
            return to_bytes(frame);
        },
        "slot"_a,
        "sequence"_a,
        "channel"_a,
        "payload"_a,
        "link"_a = 0);
    module.def("decode_frame", &decode_frame, "frame"_a, "channel"_a);
}

} // namespace gr::osa
