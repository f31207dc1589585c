// The only header that knows Python: NumPy arrays in and out without copies, and exceptions.
#pragma once

#include <Python.h>
#include <numpy/arrayobject.h>

#include <memory>
#include <stdexcept>

#include "_core/native/precise.hpp"
#include "_core/native/watch.hpp"

namespace qpb {

template <class T>
inline constexpr int NUMPY_TYPE = NPY_FLOAT64;  // Precise is a pair of them
template <>
inline constexpr int NUMPY_TYPE<float> = NPY_FLOAT32;
template <>
inline constexpr int NUMPY_TYPE<i32> = NPY_INT32;
template <>
inline constexpr int NUMPY_TYPE<i64> = NPY_INT64;
template <>
inline constexpr int NUMPY_TYPE<u64> = NPY_UINT64;
template <>
inline constexpr int NUMPY_TYPE<u8> = NPY_BOOL;

// The array's memory, which stays valid while the caller holds the array. None is empty.
template <class T>
std::span<T> buffer(PyObject* object) {
    if (object == Py_None) return {};
    auto* array = reinterpret_cast<PyArrayObject*>(object);
    if (!PyArray_Check(object) || !PyArray_EquivTypenums(PyArray_TYPE(array), NUMPY_TYPE<T>) ||
        !PyArray_ISCARRAY_RO(array))
        throw std::invalid_argument("a kernel was given an array of the wrong type or layout");
    return {static_cast<T*>(PyArray_DATA(array)), PyArray_NBYTES(array) / sizeof(T)};
}

template <class T>
View<T> view(PyObject* object) {
    return buffer<T>(object);
}

// Takes over the vector's memory. Precise numbers come out as two columns.
template <class T>
PyObject* to_numpy(vector<T>& items) {
    auto owned = std::make_unique<vector<T>>(std::move(items));
    npy_intp shape[2] = {static_cast<npy_intp>(owned->size()), 2};
    int axes = std::is_same_v<T, Precise> ? 2 : 1;
    PyObject* array = PyArray_SimpleNewFromData(axes, shape, NUMPY_TYPE<T>, owned->data());
    if (!array) return nullptr;
    PyObject* owner = PyCapsule_New(owned.get(), nullptr, [](PyObject* capsule) {
        delete static_cast<vector<T>*>(PyCapsule_GetPointer(capsule, nullptr));
    });
    if (owner) owned.release();
    if (!owner || PyArray_SetBaseObject(reinterpret_cast<PyArrayObject*>(array), owner) < 0) Py_CLEAR(array);
    return array;
}

// A Python Deadline's remaining seconds. Needs the GIL. Negative, with the error set, if the call failed.
inline double remaining(PyObject* deadline) {
    PyObject* seconds = PyObject_CallMethod(deadline, "remaining", nullptr);
    const double value = seconds ? PyFloat_AsDouble(seconds) : -1;
    Py_XDECREF(seconds);
    return value;
}

// Watches a Deadline, which the caller keeps alive, and Ctrl-C. Needs the GIL; the watch does not.
inline Watch watch(PyObject* deadline) {
    const double seconds = remaining(deadline);
    if (seconds < 0) throw Interrupted();
    auto ask = [](void* watched) {
        PyGILState_STATE state = PyGILState_Ensure();
        const double left = PyErr_CheckSignals() ? -1 : remaining(static_cast<PyObject*>(watched));
        PyGILState_Release(state);
        if (left < 0) throw Interrupted();
        if (left == 0) throw OutOfTime();
    };
    return Watch(seconds, ask, deadline);
}

// Turns the C++ exception in flight into a Python one.
inline void translate() {
    try {
        throw;
    } catch (const Interrupted&) {
    } catch (const OutOfTime&) {
        PyErr_SetString(PyExc_TimeoutError, "the time limit was reached");
    } catch (const std::bad_alloc&) {
        PyErr_NoMemory();
    } catch (const std::exception& error) {
        PyErr_SetString(PyExc_ValueError, error.what());
    }
}

}  // namespace qpb
