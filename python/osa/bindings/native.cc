// Private to the package: users reach these through the Python classes that take a plan.
#include "../../../lib/air_source.h"
#include "../../../lib/burst_source.h"
#include "../../../lib/frame.h"
#include <gnuradio/osa/burst_receiver.h>
#include <gnuradio/osa/channel_power.h>
#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::osa;

namespace {

template <class Block>
using sync_block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

std::vector<uint8_t> to_vector(const std::string& bytes) {
    return {bytes.begin(), bytes.end()};
}

py::bytes to_bytes(const std::vector<uint8_t>& bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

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
    sync_block_class<burst_receiver>(module, "burst_receiver").def(py::init(&burst_receiver::make));
}

} // namespace

PYBIND11_MODULE(_native, module) {
    py::module::import("gnuradio.gr");
    bind_modem(module);

    py::class_<bin_range>(module, "bin_range").def(py::init<int, int, float>());
    py::class_<channel_power, gr::block, gr::basic_block, std::shared_ptr<channel_power>>(
        module, "channel_power")
        .def(py::init(&channel_power::make));

    sync_block_class<air_source>(module, "air_source")
        .def(py::init(&air_source::make))
        .def("push",
             [](air_source& self,
                int length,
                std::vector<int> onsets,
                pmt::pmt_t burst,
                gr_complex gain) {
                 self.push({length, std::move(onsets), burst, gain});
             })
        .def("finish", &air_source::finish);

    sync_block_class<burst_source>(module, "burst_source")
        .def(py::init(&burst_source::make))
        .def("offer", &burst_source::offer)
        .def("drained_at", &burst_source::drained_at);
}
