// Python values to and from PMT dictionaries. Through PMT's own bindings, each key would cost
// several calls, and each vector a list.
#include "bindings.h"
#include "common/dictionary.h"
#include <array>
#include <pybind11/numpy.h>
#include <unordered_map>

namespace gr::osa {
namespace {

enum class kind {
    integer,
    real,
    flag,
    symbol,
    bytes,
    reals,
    states,
    flags,
    counts,
    slots,
    verdicts
};

template <class T> using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T> const T* elements(const pmt::pmt_t& vector) {
    size_t bytes = 0;
    return static_cast<const T*>(pmt::uniform_vector_elements(vector, bytes));
}

template <class T> pmt::pmt_t write_vector(py::handle value, pmt::pmt_t (*init)(size_t, const T*)) {
    const array<T> values(py::reinterpret_borrow<py::object>(value));
    return init(values.size(), values.data());
}

//! The keys of a verdict, in the order of its fields.
const std::array<pmt::pmt_t, 4>& verdict_keys() {
    static const std::array keys{
        pmt::mp("slot"), pmt::mp("channel"), pmt::mp("result"), pmt::mp("informative")};
    return keys;
}

pmt::pmt_t write_verdicts(const py::sequence& verdicts) {
    const auto vector = pmt::make_vector(verdicts.size(), pmt::PMT_NIL);
    for (size_t index = 0; index < verdicts.size(); ++index) {
        const auto [slot, channel, result, informative] =
            verdicts[index].cast<std::tuple<long, long, std::string, bool>>();
        const std::array fields{pmt::from_long(slot),
                                pmt::from_long(channel),
                                pmt::intern(result),
                                pmt::from_bool(informative)};
        auto entry = pmt::make_dict();
        for (size_t field = 0; field < fields.size(); ++field)
            entry = pmt::acons(verdict_keys()[field], fields[field], entry);
        pmt::vector_set(vector, index, entry);
    }
    return vector;
}

py::object read_verdicts(const pmt::pmt_t& vector, const py::object& make) {
    py::list verdicts;
    for (size_t index = 0; index < pmt::length(vector); ++index) {
        const dictionary entry(pmt::vector_ref(vector, index));
        const auto field = [&](int number) {
            const auto value = entry.find(verdict_keys()[number]);
            if (!value)
                throw py::value_error("not a verdict");
            return value;
        };
        verdicts.append(make(pmt::to_long(field(0)),
                             pmt::to_long(field(1)),
                             pmt::symbol_to_string(field(2)),
                             pmt::to_bool(field(3))));
    }
    return std::move(verdicts);
}

pmt::pmt_t write_value(kind type, py::handle value) {
    switch (type) {
    case kind::integer:
        return pmt::from_long(value.cast<long>());
    case kind::real:
        return pmt::from_double(value.cast<double>());
    case kind::flag:
        return pmt::from_bool(value.cast<bool>());
    case kind::symbol:
        return pmt::intern(value.cast<std::string>());
    case kind::bytes: {
        const auto data = value.cast<std::string>();
        return pmt::init_u8vector(data.size(), reinterpret_cast<const uint8_t*>(data.data()));
    }
    case kind::reals:
        return write_vector<double>(value, pmt::init_f64vector);
    case kind::states:
        return write_vector<int8_t>(value, pmt::init_s8vector);
    case kind::flags:
        return write_vector<uint8_t>(value, pmt::init_u8vector);
    case kind::counts:
        return write_vector<int32_t>(value, pmt::init_s32vector);
    case kind::slots:
        return write_vector<int64_t>(value, pmt::init_s64vector);
    default:
        return write_verdicts(py::reinterpret_borrow<py::sequence>(value));
    }
}

//! Throws if a value would change, as a state of 256 would to idle.
template <class To, class From> py::object convert(const From* values, size_t count) {
    array<To> out(count);
    To* converted = out.mutable_data();
    for (size_t i = 0; i < count; ++i) {
        converted[i] = To(values[i]);
        if constexpr (std::is_integral_v<To> && !std::is_same_v<To, bool>)
            if (From(converted[i]) != values[i] || (converted[i] > 0) != (values[i] > 0))
                throw py::value_error("out of range");
    }
    return std::move(out);
}

template <class To, class From> py::object convert(const pmt::pmt_t& vector) {
    const size_t count = pmt::length(vector);
    return convert<To>(count ? elements<From>(vector) : nullptr, count);
}

//! From a vector of integers of any width.
template <class To> py::object read_integers(const pmt::pmt_t& vector) {
    using reader = py::object (*)(const pmt::pmt_t&);
    static constexpr std::pair<bool (*)(pmt::pmt_t), reader> readers[] = {
        {pmt::is_s8vector, convert<To, int8_t>},
        {pmt::is_u8vector, convert<To, uint8_t>},
        {pmt::is_s32vector, convert<To, int32_t>},
        {pmt::is_u32vector, convert<To, uint32_t>},
        {pmt::is_s16vector, convert<To, int16_t>},
        {pmt::is_u16vector, convert<To, uint16_t>},
        {pmt::is_s64vector, convert<To, int64_t>},
        {pmt::is_u64vector, convert<To, uint64_t>}};
    for (const auto& [holds, read] : readers)
        if (holds(vector))
            return read(vector);
    if (!pmt::is_vector(vector))
        throw py::value_error("not a vector");
    std::vector<long> values(pmt::length(vector));
    for (size_t i = 0; i < values.size(); ++i)
        values[i] = pmt::to_long(pmt::vector_ref(vector, i));
    return convert<To>(values.data(), values.size());
}

py::object read_value(kind type, const pmt::pmt_t& value) {
    switch (type) {
    case kind::integer:
        return py::int_(pmt::to_long(value));
    case kind::real:
        return py::float_(pmt::to_double(value));
    case kind::flag:
        return py::bool_(pmt::to_bool(value));
    case kind::symbol:
        return py::str(pmt::symbol_to_string(value));
    case kind::bytes: {
        const auto data = pmt::u8vector_elements(value);
        return py::bytes(reinterpret_cast<const char*>(data.data()), data.size());
    }
    case kind::reals:
        if (pmt::is_f32vector(value))
            return convert<double, float>(value);
        if (!pmt::is_f64vector(value))
            throw py::value_error("not a vector of reals");
        return convert<double, double>(value);
    case kind::states:
        return read_integers<int8_t>(value);
    case kind::flags:
        return read_integers<bool>(value);
    case kind::counts:
    case kind::slots:
        return read_integers<int64_t>(value);
    default:
        throw py::type_error("verdicts are read as part of their message");
    }
}

//! Knows the kind of value that each key holds.
class codec {
public:
    //! `verdict` makes one from its fields. `malformed` stands for a value of the wrong type.
    codec(const std::map<std::string, kind>& kinds, py::object verdict, py::object malformed)
        : d_verdict(std::move(verdict)), d_malformed(std::move(malformed)) {
        for (const auto& [name, type] : kinds) {
            const key known{
                py::reinterpret_steal<py::str>(PyUnicode_InternFromString(name.c_str())),
                pmt::intern(name),
                type};
            d_by_name[name] = d_by_symbol[known.symbol.get()] = known;
        }
    }

    pmt::pmt_t pack(pmt::pmt_t onto, const py::dict& fields) const {
        const dictionary before(onto);
        for (const auto& [name, value] : fields) {
            if (value.is_none())
                continue;
            const auto found = d_by_name.find(name.cast<std::string>());
            if (found == d_by_name.end())
                throw py::key_error(name.cast<std::string>());
            const auto& [_, symbol, type] = found->second;
            onto = before.find(symbol) ? pmt::dict_add(onto, symbol, write_value(type, value))
                                       : pmt::acons(symbol, write_value(type, value), onto);
        }
        return onto;
    }

    //! The values of all the keys that are known.
    py::dict unpack(const pmt::pmt_t& message) const {
        py::dict values;
        for (const auto& [symbol, value] : dictionary(message))
            if (const auto found = d_by_symbol.find(symbol.get()); found != d_by_symbol.end()) {
                const key& known = found->second;
                // Of two entries with one key, PMT reads the first.
                if (!PyDict_SetDefault(values.ptr(), known.name.ptr(), read(known, value).ptr()))
                    throw py::error_already_set();
            }
        return values;
    }

private:
    struct key {
        py::str name;
        pmt::pmt_t symbol;
        kind type;
    };

    py::object read(const key& known, const pmt::pmt_t& value) const {
        try {
            return known.type == kind::verdicts ? read_verdicts(value, d_verdict)
                                                : read_value(known.type, value);
        } catch (const std::exception&) {
            return d_malformed;
        }
    }

    py::object d_verdict, d_malformed;
    std::unordered_map<std::string, key> d_by_name;
    std::unordered_map<const pmt::pmt_base*, key> d_by_symbol;
};

} // namespace

void bind_messages(py::module& module) {
    py::enum_<kind>(module, "kind")
        .value("integer", kind::integer)
        .value("real", kind::real)
        .value("flag", kind::flag)
        .value("symbol", kind::symbol)
        .value("bytes", kind::bytes)
        .value("reals", kind::reals)
        .value("states", kind::states)
        .value("flags", kind::flags)
        .value("counts", kind::counts)
        .value("slots", kind::slots)
        .value("verdicts", kind::verdicts);
    py::class_<dictionary>(module, "dictionary").def(py::init<const pmt::pmt_t&>());
    py::class_<codec>(module, "codec")
        .def(py::init<std::map<std::string, kind>, py::object, py::object>())
        .def("pack", &codec::pack)
        .def("unpack", &codec::unpack);
    module.def("read_value", &read_value);
    module.def("write_value", &write_value);
}

} // namespace gr::osa
