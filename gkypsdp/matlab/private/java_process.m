function process = java_process(command)
%JAVA_PROCESS Start a program with pipes to and from it, in MATLAB.
%   MATLAB has no pipes of its own, so these are Java's. The argument and the
%   result are those of OCTAVE_PROCESS; the result is [] without Java.

mlock();  % the result calls the functions below, also after "clear all"
try
    child = launch(command);
catch  % no Java, a Java that forbids these calls, or no such program
    process = [];
    return
end
requests = javaObject('java.io.PrintStream', child.getOutputStream(), true);
decoder = javaObject('java.io.InputStreamReader', child.getInputStream(), 'UTF-8');
replies = javaObject('java.io.BufferedReader', decoder);

process.running = @() child.isAlive();
process.send = @(folder) send(requests, folder);
process.receive = @() receive(child, replies);
process.stop = onCleanup(@() stop(child, requests));
end


function child = launch(command)
if ~ispc()  % Java may hand on the environment that MATLAB started with, before any setenv
    names = {'PATH', 'PYTHONPATH', 'LD_LIBRARY_PATH'};
    settings = cellfun(@(name) [name, '=', getenv(name)], names, 'UniformOutput', false);
    command = [{'/usr/bin/env'}, settings, command];
end
words = javaObject('java.util.ArrayList');
for k = 1:numel(command)
    words.add(javaObject('java.lang.String', command{k}));
end
builder = javaObject('java.lang.ProcessBuilder', words);
builder.redirectErrorStream(true);
child = builder.start();
end


function send(requests, folder)
requests.println(sprintf('%02x', unicode2native(folder, 'UTF-8')));
end


function [text, running] = receive(child, replies)
running = child.isAlive();
text = '';
while replies.ready()
    text = [text, char(replies.readLine()), newline()]; %#ok<AGROW>
end
end


function stop(child, requests)
requests.close();
child.destroyForcibly();
child.waitFor();
end
