// The part of a call from Python that must be quick: find each argument's memory, release the GIL, and jump.
#include <Python.h>
#include <stdint.h>
#include <stdlib.h>

// One argument of a kernel. The adapter that is compiled with each kernel declares the same union.
typedef union {
  void *pointer;
  int64_t integer;
  double real;
} Slot;

typedef int (*Adapter)(const Slot *, int mostThreads, int64_t room);

// The bits of an operand's use.
enum { Written = 1, BoolsRead = 2 };

typedef struct {
  Adapter adapter;
  const char *uses;
  long long times;
  long mostThreads;
  long long room;
} Request;

typedef struct {
  Py_buffer view;
  uintptr_t begin;
  uintptr_t end;
  unsigned char *copy;
} Memory;

// An operand is an int, a float, the pair (address, bytes), or an object with a contiguous buffer.
static int readOperand(PyObject *operand, char use, Slot *slot, Memory *memory) {
  if (PyLong_CheckExact(operand)) {
    slot->integer = PyLong_AsLongLong(operand);
  } else if (PyFloat_CheckExact(operand)) {
    slot->real = PyFloat_AsDouble(operand);
  } else if (PyTuple_CheckExact(operand) && PyTuple_Size(operand) == 2) {
    slot->pointer = PyLong_AsVoidPtr(PyTuple_GetItem(operand, 0));
    memory->begin = (uintptr_t)slot->pointer;
    memory->end = memory->begin + PyLong_AsSize_t(PyTuple_GetItem(operand, 1));
  } else if (PyObject_GetBuffer(operand, &memory->view, use & Written ? PyBUF_WRITABLE : PyBUF_SIMPLE) == 0) {
    slot->pointer = memory->view.buf;
    memory->begin = (uintptr_t)slot->pointer;
    memory->end = memory->begin + (size_t)memory->view.len;
  }
  return PyErr_Occurred() == NULL;
}

static int overlap(const Memory *a, const Memory *b) {
  return (a->begin > b->begin ? a->begin : b->begin) < (a->end < b->end ? a->end : b->end);
}

static int holdsOnlyZerosAndOnes(const unsigned char *bytes, size_t count) {
  // Blocks of a constant size are vectorised at -O2.
  unsigned char seen[64] = {0};
  size_t done = 0;
  for (; done + sizeof seen <= count; done += sizeof seen) {
    for (size_t i = 0; i < sizeof seen; ++i) {
      seen[i] |= bytes[done + i];
    }
  }
  unsigned char all = 0;
  for (size_t i = 0; i < sizeof seen; ++i) {
    all |= seen[i];
  }
  for (; done < count; ++done) {
    all |= bytes[done];
  }
  return all <= 1;
}

// NumPy and PyTorch take any byte but 0 for true, and C and Fortran only 1. False if there is no memory for a copy.
static int normaliseBools(char use, Slot *slot, Memory *memory) {
  unsigned char *bytes = slot->pointer;
  const size_t count = memory->end - memory->begin;
  if (!(use & BoolsRead) || holdsOnlyZerosAndOnes(bytes, count)) {
    return 1;
  }
  unsigned char *normal = use & Written ? bytes : (memory->copy = malloc(count));
  for (size_t i = 0; normal != NULL && i < count; ++i) {
    normal[i] = bytes[i] != 0;
  }
  slot->pointer = normal;
  return normal != NULL;
}

static PyObject *callUnlessOverlapping(const Request *request, Slot *slots, Memory *memory, Py_ssize_t count) {
  for (Py_ssize_t i = 0; i < count; ++i) {
    for (Py_ssize_t j = 0; (request->uses[i] & Written) && j < count; ++j) {
      if (i != j && overlap(&memory[i], &memory[j])) {
        return Py_BuildValue("(nn)", i, j);
      }
    }
  }
  int status = 0;
  int isReady = 1;
  PyThreadState *state = PyEval_SaveThread();
  for (Py_ssize_t i = 0; isReady && i < count; ++i) {
    isReady = normaliseBools(request->uses[i], &slots[i], &memory[i]);
  }
  for (long long done = 0; isReady && done < request->times && status == 0; ++done) {
    status = request->adapter(slots, (int)request->mostThreads, request->room);
  }
  PyEval_RestoreThread(state);
  return isReady ? PyLong_FromLong(status) : PyErr_NoMemory();
}

static PyObject *invoke(PyObject *Py_UNUSED(module), PyObject *const *arguments, Py_ssize_t given) {
  if (given != 6 || !PyList_Check(arguments[1]) || !PyBytes_Check(arguments[2]) ||
      PyBytes_Size(arguments[2]) != PyList_Size(arguments[1])) {
    PyErr_SetString(PyExc_TypeError, "invoke takes an address, a list of operands, a byte for each, and three numbers");
    return NULL;
  }
  const Request request = {.adapter = (Adapter)PyLong_AsVoidPtr(arguments[0]),
                           .uses = PyBytes_AsString(arguments[2]),
                           .times = PyLong_AsLongLong(arguments[3]),
                           .mostThreads = PyLong_AsLong(arguments[4]),
                           .room = PyLong_AsLongLong(arguments[5])};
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
  while (held < count &&
         readOperand(PyList_GetItem(arguments[1], held), request.uses[held], &slots[held], &memory[held])) {
    ++held;
  }
  PyObject *result = NULL;
  if (held == count) {
    result = callUnlessOverlapping(&request, slots, memory, count);
  }
  while (held > 0) {
    PyBuffer_Release(&memory[--held].view);
    free(memory[held].copy);
  }
  PyMem_Free(slots);
  return result;
}

static PyMethodDef methods[] = {{"invoke", (PyCFunction)(void (*)(void))invoke, METH_FASTCALL, NULL}, {0}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "moac._native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModuleDef_Init(&definition); }
