/* W1 and W2 as compiled models for deSolve's dede. */
#include <R.h>
#include <R_ext/Rdynload.h>

typedef void lookup(double time, int *states, int count, double *values);

static void past_values(double time, int *states, int count, double *values) {
  static lookup *lagvalue = NULL;
  if (lagvalue == NULL) {
    lagvalue = (lookup *)R_GetCCallable("deSolve", "lagvalue");
  }
  lagvalue(time, states, count, values);
}

/* deSolve passes three further arguments for outputs, which these models do not have. */
void mackey_glass(const int *size, const double *t, const double *x, double *rate) {
  int state = 0;
  double past = 1.2;
  if (*t > 17.0) {
    past_values(*t - 17.0, &state, *size, &past);
  }
  const double square = past * past;
  const double fourth = square * square;
  rate[0] = 0.2 * past / (1.0 + fourth * fourth * square) - 0.1 * x[0];
}

void zhou(const int *size, const double *t, const double *x, double *rate) {
  int states[] = {0, 1};
  double past[] = {1.0, 0.1};
  if (*t > 1.8) {
    past_values(*t - 1.8, states, *size - 1, past);
  }
  rate[0] = x[0] * (3.0 - x[0] - past[1]);
  rate[1] = x[1] * (1.5 * past[0] - 1.0 - x[1]) + 0.5 * x[2];
  rate[2] = 2.0 * x[1] - x[2];
}
