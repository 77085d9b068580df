function process = octave_process(command)
%OCTAVE_PROCESS Start a program with pipes to and from it, in Octave.
%   COMMAND is a cell of words, which no shell parses. The result is [] if the
%   program cannot start, and otherwise a struct of functions:
%
%     running()                    Whether the program can be sent a request.
%     send(folder)                 Send a path, as one line of hexadecimal bytes.
%     [text, running] = receive()  What it has printed since, without waiting.
%
%   The program is stopped when the last copy of the struct is cleared.

mlock();  % the result calls the functions below, also after "clear all"
try
    [child.input, child.output, child.pid] = popen2(command{1}, command(2:end));
catch
    process = [];
    return
end
child.names = {fopen(child.input), fopen(child.output)};
if ~ispc()
    % A program started later must not inherit this pipe, as its closing ends the worker.
    FD_CLOEXEC = 1;
    fcntl(child.input, F_SETFD(), FD_CLOEXEC);
end
process.running = @() all(still_open(child)) && (ispc() || alive(child));
process.send = @(folder) send(child, folder);
process.receive = @() receive(child);
process.stop = onCleanup(@() stop(child));
end


function open = still_open(child)
% After fclose('all'), the same numbers may stand for the user's own files.
open = strcmp({fopen(child.input), fopen(child.output)}, child.names);
end


function yes = alive(child)
% False too in a forked copy of Octave, which must not use or stop its parent's worker.
yes = waitpid(child.pid, WNOHANG()) == 0;
end


function send(child, folder)
fprintf(child.input, '%s\n', sprintf('%02x', double(make_absolute_filename(folder))));
fflush(child.input);
end


function [text, running] = receive(child)
fflush(stdout());  % shows what the caller has printed so far
running = ispc() || alive(child);
fclear(child.output);
errno(0);
text = fread(child.output, [1, Inf], '*char');
if ispc()  % which has no waitpid; there an empty pipe that is still open sets EINVAL
    running = errno() == errno('EINVAL') || ~isempty(text);
end
end


function stop(child)
if ~ispc() && alive(child)
    kill(child.pid, SIG().KILL);  % a closed pipe is noticed only between LAPACK calls
    waitpid(child.pid);
end
pipes = [child.input, child.output];
for pipe = pipes(still_open(child))
    fclose(pipe);
end
end
