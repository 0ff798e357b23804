#include "bindings.h"
#include "modem/frame.h"
#include <gnuradio/osa/burst_receiver.h>

namespace gr::osa {
namespace {

std::vector<uint8_t> to_vector(const std::string& bytes) {
    return {bytes.begin(), bytes.end()};
}

py::bytes to_bytes(const std::vector<uint8_t>& bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

} // namespace

void bind_modem(py::module& module) {
    module.attr("RECEIVER_LATENCY_SYMBOLS") = int(burst_receiver::latency_symbols);
    module.def("burst_symbols", &burst_symbols);
    module.def("encode_frame",
               [](uint32_t slot, uint16_t sequence, uint16_t channel, const std::string& payload) {
                   return to_bytes(encode_frame({slot, sequence, channel, uint16_t(payload.size())},
                                                to_vector(payload)));
               });
    module.def("decode_frame", [](const std::string& bytes) -> py::object {
        const auto payload = decode_payload(to_vector(bytes));
        if (!decode_header(to_vector(bytes)) || !payload)
            return py::none();
        return to_bytes(*payload);
    });
    // The samples go straight into a PMT: through Python that would cost more than making them.
    py::class_<modulator>(module, "modulator")
        .def(py::init<int>())
        .def("burst",
             [](const modulator& self,
                uint32_t slot,
                uint16_t sequence,
                uint16_t channel,
                const std::string& payload,
                double frequency,
                float amplitude) {
                 const auto samples =
                     self.burst(slot, sequence, channel, to_vector(payload), frequency, amplitude);
                 return pmt::init_c32vector(samples.size(), samples);
             });
    sync_block_class<burst_receiver>(module, "burst_receiver")
        .def(py::init(&burst_receiver::make),
             py::arg("frequencies"),
             py::arg("spacing"),
             py::arg("decimation"),
             py::arg("slot_samples"),
             py::arg("packet_end"));
}

} // namespace gr::osa
