function [accepted, output] = ask_worker(python, folder)
%ASK_WORKER Have this process's Python worker answer the call in a folder.
%   The worker's output is printed as it comes, and returned. ACCEPTED is false
%   if no worker could start. worker.py describes the protocol.
%
%   A worker lives as long as its struct does. During a call only a local
%   variable holds it, so Ctrl-C or an error stops the solve, and a call made
%   from a timer meanwhile gets a worker of its own.

persistent idle
mlock();  % many scripts begin with "clear all"
worker = idle;
idle = [];

setting = {python, getenv('PATH'), getenv('PYTHONPATH')};
accepted = false;
output = '';
if ~isempty(worker) && all(strcmp(worker.setting, setting)) && worker.running()
    [accepted, finished, output] = converse(worker, folder);
end
if ~accepted
    worker = []; %#ok<NASGU> % the old one ends before the new one starts
    worker = start({python, '-P', '-m', 'gkypsdp.matlab.worker'});
    if isempty(worker)
        return
    end
    worker.setting = setting;
    [accepted, finished, output] = converse(worker, folder);
end
if finished
    idle = worker;
end
end


function worker = start(command)
if exist('OCTAVE_VERSION', 'builtin')
    worker = octave_process(command);
else
    worker = java_process(command);
end
end


function [accepted, finished, output] = converse(worker, folder)
% A blocking read would not return for Ctrl-C, so the pipe is polled. The pauses cost a call at
% most 2 % of its time, or the shortest pause.
ACCEPTED = [char(6), newline()];
FINISHED = [char(4), newline()];
SHORTEST_PAUSE = 0.001;
LONGEST_PAUSE = 0.05;

worker.send(folder);
accepted = false;
finished = false;
running = true;
output = '';
started = tic();
while running && ~finished
    pause(min(max(0.02 * toc(started), SHORTEST_PAUSE), LONGEST_PAUSE));
    [text, running] = worker.receive();
    if ~isempty(text)
        accepted = accepted || ~isempty(strfind(text, ACCEPTED));
        finished = ~isempty(strfind(text, FINISHED));
        text = strrep(strrep(text, ACCEPTED, ''), FINISHED, '');
        fprintf('%s', text);
        output = [output, text]; %#ok<AGROW>
    end
end
end
