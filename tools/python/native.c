// The part of a call from Python that must be quick: find each argument's memory, release the GIL, and jump.
#include <Python.h>
#include <stdint.h>

// One argument of a kernel. The adapter that is compiled with each kernel declares the same union.
typedef union {
  void *pointer;
  int64_t integer;
  double real;
} Slot;

typedef int (*Adapter)(const Slot *);

typedef struct {
  Py_buffer view;
  uintptr_t begin;
  uintptr_t end;
} Memory;

// An operand is an int, a float, the pair (address, bytes), or an object with a contiguous buffer.
static int readOperand(PyObject *operand, Slot *slot, Memory *memory) {
  if (PyLong_CheckExact(operand)) {
    slot->integer = PyLong_AsLongLong(operand);
  } else if (PyFloat_CheckExact(operand)) {
    slot->real = PyFloat_AsDouble(operand);
  } else if (PyTuple_CheckExact(operand) && PyTuple_Size(operand) == 2) {
    slot->pointer = PyLong_AsVoidPtr(PyTuple_GetItem(operand, 0));
    memory->begin = (uintptr_t)slot->pointer;
    memory->end = memory->begin + PyLong_AsSize_t(PyTuple_GetItem(operand, 1));
  } else if (PyObject_GetBuffer(operand, &memory->view, PyBUF_SIMPLE) == 0) {
    slot->pointer = memory->view.buf;
    memory->begin = (uintptr_t)slot->pointer;
    memory->end = memory->begin + (size_t)memory->view.len;
  }
  return PyErr_Occurred() == NULL;
}

static int overlap(const Memory *a, const Memory *b) {
  return (a->begin > b->begin ? a->begin : b->begin) < (a->end < b->end ? a->end : b->end);
}

static PyObject *callUnlessOverlapping(Adapter adapter, const Slot *slots, const Memory *memory, Py_ssize_t count,
                                       const char *written, long long times) {
  for (Py_ssize_t i = 0; i < count; ++i) {
    for (Py_ssize_t j = 0; written[i] && j < count; ++j) {
      if (i != j && overlap(&memory[i], &memory[j])) {
        return Py_BuildValue("(nn)", i, j);
      }
    }
  }
  int status = 0;
  PyThreadState *state = PyEval_SaveThread();
  for (; times > 0 && status == 0; --times) {
    status = adapter(slots);
  }
  PyEval_RestoreThread(state);
  return PyLong_FromLong(status);
}

static PyObject *invoke(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t given) {
  if (given != 4 || !PyList_Check(arguments[1]) || !PyBytes_Check(arguments[2]) ||
      PyBytes_Size(arguments[2]) != PyList_Size(arguments[1])) {
    PyErr_SetString(PyExc_TypeError, "invoke takes an address, a list of operands, a byte for each, and a count");
    return NULL;
  }
  const long long times = PyLong_AsLongLong(arguments[3]);
  const Adapter adapter = (Adapter)PyLong_AsVoidPtr(arguments[0]);
  if (PyErr_Occurred()) {
    return NULL;
  }
  const Py_ssize_t count = PyList_Size(arguments[1]);
  Slot *slots = PyMem_Calloc((size_t)count, sizeof(Slot) + sizeof(Memory));
  if (slots == NULL) {
    return PyErr_NoMemory();
  }
  Memory *memory = (Memory *)(slots + count);
  Py_ssize_t held = 0;
  while (held < count && readOperand(PyList_GetItem(arguments[1], held), &slots[held], &memory[held])) {
    ++held;
  }
  PyObject *result = NULL;
  if (held == count) {
    result = callUnlessOverlapping(adapter, slots, memory, count, PyBytes_AsString(arguments[2]), times);
  }
  while (held > 0) {
    PyBuffer_Release(&memory[--held].view);
  }
  PyMem_Free(slots);
  return result;
}

static PyMethodDef methods[] = {{"invoke", (PyCFunction)(void (*)(void))invoke, METH_FASTCALL, NULL}, {0}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "moac._native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModuleDef_Init(&definition); }
