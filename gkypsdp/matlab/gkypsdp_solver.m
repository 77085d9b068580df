function [sol, info] = gkypsdp_solver(prob, opt)
%GKYPSDP_SOLVER Solve an SDP from the generalized KYP lemma, with Python's gkypsdp.
%   [SOL, INFO] = GKYPSDP_SOLVER(PROB) or GKYPSDP_SOLVER(PROB, OPT) minimises
%   w'*x subject to, for i = 1, ..., L,
%
%     [A B; I 0]' * (kron(Phi, P) + kron(Psi, Q)) * [A B; I 0] + M(x) + N <= 0
%
%   and Q >= 0. PROB has the fields w and L, and the cells A, B, Phi, Psi, N
%   and M. OPT may set IPMsolver, sample, feasx, maxiters, maxtime, abstol,
%   reltol, pfeastol, dfeastol, verbose, method and the package's other options.
%
%   SOL holds x, z, Pobj and Dobj. INFO holds status, message, iters, the times
%   ptime and stime, and the histories pfeas, dfeas, absgap and relgap.
%
%   The Python that the package is installed in is found without help. To use
%   another, call setenv('GKYPSDP_PYTHON', '/path/to/python'). The first call
%   starts it, and it serves every later call until MATLAB or Octave ends.

if nargin < 1
    error('gkypsdp:input', 'prob is missing; call gkypsdp_solver(prob, opt).');
end
if nargin < 2
    opt = [];
end

folder = make_folder();
cleanup = onCleanup(@() remove_folder(folder));
write_call([folder, '/call.mat'], plain(prob), plain(opt));

here = fileparts(mfilename('fullpath'));
python = find_python(here);
restore = hide_matlab_libraries(); %#ok<NASGU>
accepted = false;
if isfile([here, '/private/ask_worker.m'])  % a lone copy of this file works too
    [accepted, output] = ask_worker(python, folder);
end
if ~accepted
    output = run_once(python, folder);
end

answered = isfile([folder, '/reply.mat']);
if ~answered && accepted
    error('gkypsdp:python', ...
          ['%s ended during the solve, perhaps for lack of memory. ', ...
           'The next call starts it again. Its output:\n%s'], python, strtrim(output));
elseif ~answered
    error('gkypsdp:python', ...
          ['%s gave no answer. If gkypsdp is installed in another Python, run ', ...
           '"gkypsdp matlab-path" there, or set GKYPSDP_PYTHON to it. Its output:\n%s'], ...
          python, strtrim(output));
end

reply = load([folder, '/reply.mat']);
for k = 1:numel(reply.warnings)
    warning('gkypsdp:warning', '%s', native2unicode(reply.warnings{k}, 'UTF-8'));
end
if isfield(reply, 'failure')
    error(reply.identifier, '%s', native2unicode(reply.failure, 'UTF-8'));
end
sol = reply.sol;
info = reply.info;
end


function value = plain(value)
% Only doubles, rows of text, cells and structs are saved alike by MATLAB and Octave.
if isnumeric(value) || islogical(value)
    value = double(value);
elseif ischar(value) || isa(value, 'string')
    value = reshape(char(value).', 1, []);
elseif iscell(value)
    value = cellfun(@plain, value, 'UniformOutput', false);
elseif isstruct(value)
    names = fieldnames(value);
    for k = 1:numel(value)
        for j = 1:numel(names)
            value(k).(names{j}) = plain(value(k).(names{j}));
        end
    end
else
    value = ['<', class(value), '>'];  % bridge.py names the class if the field is needed
end
end


function folder = make_folder()
folder = tempname(tempdir());
if is_octave()
    mask = umask(77);  % other users cannot read the problem
    restore = onCleanup(@() umask(mask));
end
[made, reason] = mkdir(folder);
if ~made || ~isempty(reason)  % a folder that already exists is someone else's
    error('gkypsdp:files', 'The folder %s cannot be made: %s', folder, reason);
end
end


function write_call(file, prob, opt) %#ok<INUSD>
if is_octave()
    save_default_options('-text', 'local');  % the user's -zip or -float-binary would add to ours
end
% -v6 is the quickest format, but a variable in it must stay below 2 GB.
about = whos('prob');
if about.bytes < 2e9
    version_flag = '-v6';
elseif is_octave()
    save_precision(17, 'local');
    version_flag = '-text';
else
    version_flag = '-v7.3';
end
save(file, 'prob', 'opt', version_flag);
end


function python = find_python(here)
python = getenv('GKYPSDP_PYTHON');
if ~isempty(python)
    python = anchored(python);
    return
end
packages = fileparts(fileparts(here));
library = fileparts(packages);
[above, name, minor] = fileparts(library);
if ispc()  % prefix\Lib\site-packages
    candidates = {fullfile(above, 'Scripts', 'python.exe'), fullfile(above, 'python.exe'), ...
                  fullfile(packages, '.venv', 'Scripts', 'python.exe')};
    python = 'python';
else  % prefix/lib/python3.x/site-packages
    candidates = {fullfile(packages, '.venv', 'bin', 'python')};
    if strncmp(name, 'python', 6)
        candidates = {fullfile(fileparts(above), 'bin', [name, minor])};
    end
    python = 'python3';
end
note = fullfile(here, 'python.txt');  % left by "gkypsdp matlab-path"
if isfile(note)
    file = fopen(note, 'r');
    candidates = [{native2unicode(fread(file, [1, Inf], '*uint8'), 'UTF-8')}, candidates];
    fclose(file);
end
found = candidates(cellfun(@isfile, candidates));
if ~isempty(found)
    python = found{1};
end
end


function program = anchored(program)
% No shell sees the path, so ~ is expanded here. After cd, a relative path names another Python,
% which must not be taken for the running one. A bare name is left for the search of PATH.
if strncmp(program, '~/', 2) && ~ispc()
    program = [getenv('HOME'), program(2:end)];
end
separator = program == '/' | program == filesep();
absolute = separator(1) || (ispc() && any(program == ':'));
if any(separator) && ~absolute
    program = [pwd(), filesep(), program];
end
end


function restore = hide_matlab_libraries()
% MATLAB puts its own C++ and Fortran libraries first, and NumPy cannot load with them.
restore = [];
if ~is_octave()
    folders = strsplit(getenv('LD_LIBRARY_PATH'), pathsep());
    folders = folders(~strncmp(folders, matlabroot(), numel(matlabroot())));
    restore = lend('LD_LIBRARY_PATH', strjoin(folders, pathsep()));
end
end


function output = run_once(python, folder)
% The command is a constant. Paths travel in the environment, so no shell parses them.
restore = {lend('GKYPSDP_CALL_PYTHON', python), lend('GKYPSDP_CALL_FOLDER', folder)};
if ispc()
    command = '"%GKYPSDP_CALL_PYTHON%"';
else
    command = '"$GKYPSDP_CALL_PYTHON"';
end
command = [command, ' -P -m gkypsdp.matlab.bridge'];  % -P: import nothing from the current folder

if is_octave()
    % Octave's system() shows output or returns it, never both.
    command = [command, ' 2>&1'];
    if ispc()  % cmd.exe strips the outer quotes; system() adds a pair for that, and popen does not
        command = ['"', command, '"'];
    end
    stream = popen(command, 'r');
    restore{end + 1} = onCleanup(@() pclose(stream));
    output = '';
    line = fgets(stream);
    while ischar(line)
        fprintf('%s', line);
        fflush(1);
        output = [output, line]; %#ok<AGROW>
        line = fgets(stream);
    end
else
    [~, output] = system(command, '-echo');
end
end


function restore = lend(name, value)
% Set an environment variable for as long as the result lives.
before = getenv(name);
setenv(name, value);
restore = onCleanup(@() setenv(name, before));
end


function remove_folder(folder)
if is_octave()
    confirm_recursive_rmdir(false, 'local');
end
[~] = rmdir(folder, 's');
end


function yes = is_octave()
yes = exist('OCTAVE_VERSION', 'builtin') > 0;
end
