#include "bindings.h"
#include "gate/fast_gate.h"
#include "gate/ranked_gate.h"

namespace gr::osa {

void bind_gate(py::module& module) {
    using namespace py::literals;
    py::class_<look_limits>(module, "look_limits")
        .def(py::init<int, int, int, int>(),
             "earliest"_a,
             "deadline"_a,
             "step"_a,
             "least_reaction"_a);
    py::class_<gate_sensing>(module, "gate_sensing")
        .def(py::init<std::vector<slot_part>,
                      std::vector<bin_range>,
                      int,
                      slot_part,
                      look_limits,
                      int,
                      int>(),
             "parts"_a,
             "gaps"_a,
             "packet_part"_a,
             "look"_a,
             "limits"_a,
             "slot_samples"_a,
             "packet_start"_a);
    py::class_<gate_rules>(module, "gate_rules")
        .def(py::init<int, int, std::vector<std::vector<int>>, int64_t, bool, bool>(),
             "mini_slots"_a,
             "lifetime_slots"_a,
             "leaks"_a,
             "slots"_a,
             "live"_a,
             "real_time"_a);
    py::class_<burst_format>(module, "burst_format")
        .def(py::init<int, bool, std::vector<double>, float, int, bool, uint32_t>(),
             "samples_per_symbol"_a,
             "coded"_a,
             "frequencies"_a,
             "amplitude"_a,
             "payload_bytes"_a,
             "fill"_a,
             "link"_a);
    py::class_<usrp_format>(module, "usrp_format")
        .def(py::init<double, std::vector<double>, int, double>(),
             "sample_rate"_a,
             "centers_hz"_a,
             "retune_samples"_a,
             "lo_offset_hz"_a);
    py::class_<fast_gate, gr::block, gr::basic_block, std::shared_ptr<fast_gate>>(module,
                                                                                  "fast_gate")
        .def(py::init(&fast_gate::make))
        .def("_prepare", &fast_gate::prepare)
        .def("stale_slots", &fast_gate::stale_slots)
        .def("has_priority", &fast_gate::has_priority);

    // The gate's two judgements on their own, to be checked against their Python references.
    py::class_<thresholds>(module, "thresholds")
        .def(py::init<const dictionary&, size_t>())
        .def("idle", &thresholds::idle)
        .def("claimed", [](const thresholds& self, const std::vector<float>& powers, int own) {
            return self.claimed(powers.data(), own);
        });
    py::class_<ranked_schedule>(module, "ranked_schedule")
        .def(py::init<const dictionary&, size_t>());
    py::class_<ranked_gate>(module, "ranked_gate")
        .def(py::init<int, int>())
        .def("step", &ranked_gate::step)
        .def("held", &ranked_gate::held);
}

} // namespace gr::osa
