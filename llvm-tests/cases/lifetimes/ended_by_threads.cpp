// Threads that outside code starts free blocks, and take their locals and thread-locals with them.
#include <atomic>
#include <thread>
static int *shared;
static std::atomic<int> stage;
static thread_local int own;
static void wait_for(int wanted) { while (stage != wanted) {} }
static int freed() {
  std::thread([] { wait_for(1); delete shared; stage = 2; }).detach();
  int *block = shared = new int;
  stage = 1;
  wait_for(2);
  return *block = 1;                // fails use-after-free
}
static int returned() {
  std::thread thread([] { int local = 1; shared = &local; stage = 1; wait_for(2); });
  wait_for(1);
  int *local = shared, first = *local;
  stage = 2;
  thread.join();
  return first + *local;            // fails use-after-free
}
int main() {
  own = 1;                          // holds use-after-free
  return input() ? freed() : returned();
}
