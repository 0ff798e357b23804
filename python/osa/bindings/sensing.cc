#include "bindings.h"
#include <gnuradio/osa/channel_power.h>

namespace gr::osa {

void bind_sensing(py::module& module) {
    py::class_<bin_range>(module, "bin_range").def(py::init<int, int, float>());
    py::class_<slot_part>(module, "slot_part")
        .def(py::init<std::vector<float>, std::vector<int>, std::vector<bin_range>>());
    py::class_<channel_power, gr::block, gr::basic_block, std::shared_ptr<channel_power>>(
        module, "channel_power")
        .def(py::init(&channel_power::make_listening))
        .def("_prepare", &channel_power::prepare);
}

} // namespace gr::osa
